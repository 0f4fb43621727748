"""A simulated day under way. Only `backend` knows the client, and nothing here knows the service."""
