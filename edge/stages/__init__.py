"""The stages of the loop, each in a file of its name. Sources and back ends bring their own."""
