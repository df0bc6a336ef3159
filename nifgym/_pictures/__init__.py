"""Drawing with Matplotlib. Nothing here is imported until a picture is asked for."""
