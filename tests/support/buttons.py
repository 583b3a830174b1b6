"""A BTHome button, and a BlueZ that hears it."""

from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from dbus_fast import Variant

from latentwalk.firmware_bridge.buttons.bthome import SERVICE_UUID
from latentwalk.firmware_bridge.emulation import bluez as emulated

ADDRESS, KEY = "7C:C6:B6:00:11:22", "00112233445566778899aabbccddeeff"
SHORT, DOUBLE, LONG = 1, 2, 4


def packet(number, *gestures, battery=90, key=None):
    objects = bytes((0, number % 256, 1, battery, *(byte for each in gestures for byte in (0x3A, each))))
    if key is None:
        return b"\x44" + objects
    counter = number.to_bytes(4, "little")
    nonce = bytes.fromhex(ADDRESS.replace(":", "")) + b"\xd2\xfc\x45" + counter
    sealed = AESCCM(bytes.fromhex(key), 4).encrypt(nonce, objects, None)
    return b"\x45" + sealed[:-4] + counter + sealed[-4:]


class BlueZWithButton(emulated.BlueZ):
    """While anyone scans, it reports `broadcast` again and again, as a real button repeats itself."""

    broadcast = None

    def _advertise(self):
        super()._advertise()
        if self.broadcast is None or not self._objects[emulated.ADAPTER_PATH][1]["Discovering"]:
            return
        path = f"{emulated.ADAPTER_PATH}/dev_{ADDRESS.replace(':', '_')}"
        data = {SERVICE_UUID: Variant("ay", self.broadcast)}
        if path in self._objects:
            self._change(path, ServiceData=data)
        else:
            known = {"Address": ADDRESS, "Alias": "SBBT", "Adapter": emulated.ADAPTER_PATH, "RSSI": -50}
            self._add(path, emulated.DEVICE, **known, Connected=False, ServiceData=data)
