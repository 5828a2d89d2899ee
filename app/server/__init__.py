"""Settings and requests in; for each visit its datasets, jobs and login out. It draws nothing."""
