"""`mse new`."""


def command() -> None:
    raise NotImplementedError
