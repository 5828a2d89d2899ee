"""Keeps BLAS to one thread while many small matrix products run.

OpenBLAS's threads spin while they wait for each other. On a busy machine, or under our own thread
pool, that has made such work ten times slower.
"""

from threadpoolctl import threadpool_limits

from .holding import held_jointly

single_threaded_blas = held_jointly(lambda: threadpool_limits(1, user_api="blas"))
