"""The template's plant with a flat margin, so that it has one best plan for tests to name."""

from batchline_files import formats


def template_instance():
    instance = formats.template_instance()
    for field in "fuller_loads_percent", "on_time_percent", "variation":
        instance.ClearField(field)
    instance.margin = 120
    return instance
