version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # Solve and SolveStream share their request and response, so that a caller can switch between them.
    - RPC_REQUEST_RESPONSE_UNIQUE
    - RPC_REQUEST_STANDARD_NAME
    - RPC_RESPONSE_STANDARD_NAME
breaking:
  use:
    - FILE
