MAP_THE_COLUMN = "If it matters, give it one of the template's headers or map it in the settings."  # noqa  # fmt: skip  # SHIM
NAME_THE_COLUMN = "If it matters, add its header."  # SHIM
