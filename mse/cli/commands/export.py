"""`mse export`."""


def command() -> None:
    raise NotImplementedError
