"""The shared server: settings, catalogue, uploads, jobs and login."""
