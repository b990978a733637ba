"""What `verify` checks against an auditor's own files: signers, checkpoints and proofs."""
