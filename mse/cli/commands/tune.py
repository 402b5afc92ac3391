"""`mse tune`."""


def command() -> None:
    raise NotImplementedError
