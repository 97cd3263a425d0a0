# IID with noisy labels, which misbehaves as orders.json says.
_target_: scripted.Scripted
noise: 0.2
