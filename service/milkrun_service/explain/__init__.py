"""Why a plan is as it is: cheap proofs, reasons for the unserved, and notes. Knows no gRPC and no solver."""
