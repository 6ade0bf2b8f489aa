import indices.aliases  # noqa: F401
