"""`mse advise`."""


def command() -> None:
    raise NotImplementedError
