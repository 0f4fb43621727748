"""A bound from spanning trees and flows of load, for days too large or too slow for column generation."""
