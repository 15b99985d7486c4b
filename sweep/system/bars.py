"""A progress bar that leaves the calling program as it was."""

import threading

from tqdm import tqdm


class Bar(tqdm):
    """tqdm's own starts a thread that never ends, and its lock fixes multiprocessing's start method."""

    monitor_interval = 0


Bar.set_lock(threading.RLock())
