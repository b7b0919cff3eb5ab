"""The pages that cover the display, such as alarms, trends and procedures."""
