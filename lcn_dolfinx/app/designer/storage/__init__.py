"""The designs of a folder: their files, drafts and inputs."""
