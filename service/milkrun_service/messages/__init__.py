"""Between protobuf messages and the model: validation on the way in, explanation on the way out."""
