"""A plant on a Modbus device that has every quirk at once."""

import struct

from tests.support.plants import only

UNIT = 7
COUNT = 9007199254740993  # the first whole number that a float cannot hold
PARAMETERS = """\
name,link,address,write,type,states,invalid,format,scale,units,decimals,min,max,lo,access,was,description
FAN,plc,4x0002,,,1=OFF|2=LOW|3=HIGH|0x10=FAULT|0x11=FAULT,,,,,,,,,rw,,Fan
TEMP,plc,hr:2:int16,,,,0x8000,,0.1,°C,1,-50,150,0,r,OLD.TEMP,Supply air
RESET,plc,hr:3,,,0=IDLE|0xA5=RESET,,,,,,,,,w,,Fault reset
DAC,plc,hr:4,,,,,,0.1,V,1,0,10,,w,,Analog output
COUNT,plc,hr:8:uint64,,int,,,,,Wh,,0,18446744073709551615,,rw,,Energy total
SERIAL,plc,hr:12:string16,,,,,,,,,,,,r,,Serial number
VACUUM,plc,hr:20:float32,,,,,sci,,Torr,1,,,,r,,Vacuum
TRIP,plc,ir:0:float32,hr:22,,,,sci,,Torr,1,1e-9,1e-3,,rw,,Vacuum trip
LEAK,plc,hr:24:float32:cdab,,,,,si,,A,1,,,,r,,Leakage
HOURS,plc,hr:26:bcd32,,int,,,,,h,,,,,r,,Running hours
MASK,plc,hr:0x1F,,int,,,hex,,,,0,65535,,rw,,Alarm mask
SPECTRUM,plc,hr:40:int16[48],,,,-32768,,0.1,dB,1,,,,r,,Vibration spectrum
PEAK,calc,max(SPECTRUM),,,,,,,dB,1,,,,r,,Vibration peak
NEXT,calc,COUNT + 1,,int,,,,,Wh,,,,,r,,
BEAT,plc,hr:100,,int,,,,,,,,,,r,,
JOG,plc,coil:0,,bool,,,,,,,,,,rw,,Jog
"""
DISPLAY = """\
TITLE "Test stand"
SIZE 1576 864
fan       FAN       ROW       20   20   w=500 h=64 -> SET FAN
temp      TEMP      ROW       20   100  w=500 h=64
count     COUNT     ROW       20   180  w=500 h=64 -> SET COUNT
serial    SERIAL    ROW       20   260  w=500 h=64
trip      TRIP      ROW       20   340  w=500 h=64 -> SET TRIP
leak      LEAK      ROW       20   420  w=500 h=64
hours     HOURS     ROW       20   500  w=500 h=64
mask      MASK      ROW       20   580  w=500 h=64 -> SET MASK
dac       DAC       ROW       20   676  w=500 h=64 -> SET DAC
reset     RESET     BUTTON    20   776  w=240 h=68 label=Reset -> SET RESET RESET
jog       -         BUTTON    280  776  w=240 h=68 label=Jog enabled="FAN <> FAULT" release="SET JOG OFF" -> SET JOG ON
vacuum    VACUUM    TREND     550  20   w=1006 h=400 log=yes span=20s
spectrum  SPECTRUM  WAVEFORM  550  440  w=1006 h=404
"""
PLACES = {line.split()[0]: (int(line.split()[3]) + 120, int(line.split()[4]) + 32) for line in DISPLAY.splitlines()[2:]}


def words(code, *values):
    data = struct.pack(">" + code, *values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def quirky_plant(plc, plant, options="", **files):
    """Loads the device, and returns the plant's folder."""
    spectrum = [max(400 - 60 * abs(n - 12), 250 - 50 * abs(n - 30), 40 + n % 5 * 9) for n in range(48)]
    for offset, values in {
        1: [2, 215],
        8: [*words("Q", COUNT), *words("16s", b"SN-0042 \xb5"), *words("f", 8e-8)],
        24: [*words("f", 8e-8)[::-1], 0x0001, 0x2345],
        31: [0x1F],
        40: spectrum,
    }.items():
        plc.set("hr", offset, *values)
    plc.set("ir", 0, *words("f", 1e-6))
    plc.steer(unknown_functions=[5, 6], longest=16, holes=[3, 4], dead=[1])
    settings = plc.settings("300ms") + f'unit = {UNIT}\nwrite_function = 16\npause = "5ms"\n{options}\n'
    return plant({**only(PARAMETERS), "overview.display": DISPLAY, **files}, settings=settings)
