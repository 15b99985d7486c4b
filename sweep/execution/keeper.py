"""What a kind of cluster can do about its own workers."""


class Keeper:
    """This one does nothing, as most clusters have no way to replace a worker with a better one."""

    def tend(self) -> None:
        """Called about once a second."""

    def diagnose(self) -> str:
        """While there is no worker: the reason that none will come, if there is one."""
        return ""

    def replace_unfit(self, worker: str, reason: str) -> bool:
        """The worker of this name cannot run our tasks. Returns whether it is being replaced."""
        return False

    def note_crash(self, worker: str) -> None:
        """The worker of this name died in a task, by the fault of the task or of its machine."""
