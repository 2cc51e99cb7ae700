"""Looking at processes that a test started."""

import psutil


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def postmaster(data_dir):
    return psutil.Process(int((data_dir / "postgres/postmaster.pid").read_text().split()[0]))


def workers_of(server):
    """Its other child is multiprocessing's resource tracker."""
    children = filter(is_alive, psutil.Process(server.process.pid).children())
    return [child for child in children if "spawn_main" in " ".join(child.cmdline())]
