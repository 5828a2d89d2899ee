"""A password, a provider's answer or a proxy's header in; a login that can be ended out."""
