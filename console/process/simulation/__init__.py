"""The simulator. It moves values by the rules in the parameter list, or by the plant's own model."""
