"""The verifier. With forms/language/ and app/errors.py, this is all of the trusted code."""
