"""How the electrodes lie today, against a reference session."""
