"""A BMS that is known only by its DBC, and that sleeps unless it is fed frames."""

from pathlib import Path

import tomli_w

DBC = """VERSION ""
BS_:
BU_: Pack Car
BO_ 800 PackIso: 12 Pack
 SG_ Mux M : 7|8@0+ (1,0) [0|0] "" Car
 SG_ Level : 15|3@0+ (1,0) [0|0] "" Car
 SG_ Total m1 : 23|16@0+ (0.5,0) [0|0] "kOhm" Car
 SG_ Results m1 : 39|8@0+ (1,0) [0|0] "" Car
 SG_ Plus m2 : 55|16@0+ (1,0) [0|0] "kOhm" Car
 SG_ Minus m2 : 71|16@0+ (1,0) [0|0] "kOhm" Car
BO_ 801 Wake: 8 Car
 SG_ Sum : 0|8@1+ (1,0) [0|0] "" Pack
 SG_ Alive : 8|4@1+ (1,0) [0|0] "" Pack
 SG_ Measure : 16|1@1+ (1,0) [0|0] "" Pack
 SG_ Mode : 17|2@1+ (1,0) [0|0] "" Pack
 SG_ Limit : 31|12@0- (0.5,10) [-100|400] "A" Pack
BO_ 802 WakeLong: 24 Car
 SG_ Sum : 0|16@1+ (1,0) [0|0] "" Pack
 SG_ Alive : 16|8@1+ (1,0) [0|0] "" Pack
 SG_ Measure : 190|1@1+ (1,0) [0|0] "" Pack
BO_ 803 Pages: 8 Car
 SG_ Mux M : 0|8@1+ (1,0) [0|0] "" Pack
 SG_ First m3 : 8|8@1+ (1,0) [0|0] "" Pack
 SG_ Second m4 : 8|8@1+ (1,0) [0|0] "" Pack
BO_ 2566849022 TruckIso: 8 Pack
 SG_ Ohms : 0|16@1+ (1,0) [0|64255] "kOhm" Car
 SG_ Low : 16|2@1+ (1,0) [0|3] "" Car
 SG_ Count : 24|8@1+ (1,0) [0|0] "" Car
BO_ 2566849278 TruckWake: 8 Car
 SG_ Measure : 0|1@1+ (1,0) [0|0] "" Pack
 SG_ Alive : 48|4@1+ (1,0) [0|0] "" Pack
 SG_ Sum : 56|8@1+ (1,0) [0|0] "" Pack
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 65535;
BA_DEF_ SG_ "GenSigStartValue" INT 0 65535;
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_ "GenMsgCycleTime" BO_ 801 50;
BA_ "VFrameFormat" BO_ 2566849022 3;
BA_ "VFrameFormat" BO_ 2566849278 3;
BA_ "GenSigStartValue" SG_ 801 Mode 2;
VAL_ 800 Level 0 "Init" 1 "OK" 2 "Warning" 3 "Alarm" 7 "SNA";
VAL_ 801 Mode 0 "Park" 1 "Drive" 2 "Charge";
"""
SIGNALS = {
    "r": "Total",
    "rp": "Plus",
    "rn": "Minus",
    "counter": "Results",
    "warning": {"signal": "Level", "equals": [2, 3]},
    "alarm": {"signal": "Level", "equals": 3},
}
WAKE = {
    "message": "Wake",
    "signals": {"Measure": 1},
    "counter": "Alive",
    "crc": {"signal": "Sum", "profile": 1, "data_id": 0x321},
}
HIDDEN = {"method": "switching", "r_ref_ohm": "1M", "dwell_s": 0.5}


def write_bench(folder, hidden=HIDDEN, tables=None, **monitor):
    """`monitor` changes fields of `[monitors.bms]`, and `tables` those of the bench."""
    Path(folder, "pack.dbc").write_text(DBC, encoding="utf-8")
    own = {"driver": "can-monitor", "dbc": "pack.dbc", "max_v": 1000, "signals": SIGNALS, "send": [WAKE]}
    table = {"extends": "sim", "daq": {"rate_hz": 50}, "rack": {}, "twin": {}} | (tables or {})
    table["rack"] = table["rack"] | {"monitors": {"bms": 4019}}
    table["twin"] = table["twin"] | {"monitors": {"bms": hidden}}
    path = Path(folder, "bench.toml")
    path.write_text(tomli_w.dumps(table | {"monitors": {"bms": own | monitor}}), encoding="utf-8")
    return path
