"""Work in, results out: on the thread pool or a cluster, with progress and cancelling."""
