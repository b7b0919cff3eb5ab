"""The console's main window and its fixed parts, such as the header, the banner and the footer."""
