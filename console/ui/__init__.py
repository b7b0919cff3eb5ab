"""The windows. They show finished images, and turn the operator's input into command lines."""
