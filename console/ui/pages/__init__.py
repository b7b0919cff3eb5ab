"""The pages that cover the display, one in each file. `base.py` says how to add one."""
