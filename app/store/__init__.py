"""The result folder and its formats. What is written here must open in every later release."""
