"""One function for each job. Its result carries its warnings; the window, the commands and the API only present it."""
