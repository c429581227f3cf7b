# Add your own lines if you like: `ccfl deploy` leaves a changed main.py alone.
import ccfl

lamp = ccfl.start()
print("ccfl is running: try lamp, lamp.status(), lamp.off() or lamp.help()")
