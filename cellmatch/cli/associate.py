def associate() -> None:
    pass
