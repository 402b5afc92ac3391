"""`mse importing`."""


def command() -> None:
    raise NotImplementedError
