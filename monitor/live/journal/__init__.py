"""Every record of every bed on disk, before it is analysed, and the way back after a crash."""
