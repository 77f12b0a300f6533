"""The ways to plan. They share the signature in `contract`, and know only the model."""
