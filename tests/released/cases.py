"""Requests, commands and files that release 1.0 answered. Only ever add to them."""

import random

from tests.bad_requests import BAD_SINCE_RELEASE_1


def pairs(count, side_m=1000, seed=0):
    draw = random.Random(seed).random
    return [[round(side_m * draw(), 1), round(side_m * draw(), 1)] for _ in range(count)]


def live(user_count, across, capacity=12):
    """A controller's request, on a square grid of stations that are 250 m apart."""
    draw = random.Random(user_count).random
    stations = [
        {"id": f"c{i}", "x": 125 + 250 * (i % across), "y": 125 + 250 * (i // across)}
        for i in range(across**2)
    ]
    users = []
    for index, (x, y) in enumerate(pairs(user_count, 250 * across)):
        near = sorted(stations, key=lambda s: (s["x"] - x) ** 2 + (s["y"] - y) ** 2)[:3]
        gains_db = {s["id"]: round(-105 - 8 * i - 12 * draw(), 1) for i, s in enumerate(near)}
        user = {"id": f"u{index}", "x": x, "y": y, "pilot": index % 7, "gains_db": gains_db}
        users.append(user | {"current": near[index % 2]["id"]})
    return {"users": users, "stations": stations, "capacities": [capacity] * across**2}


PAPER = {"users": pairs(40), "capacities": [15, 15, 15, 15]}
FEW = {"users": pairs(12, seed=1), "capacities": [2, 5, 3, 4]}
RULES = {
    "users": [
        {"id": "a", "x": 480, "y": 520, "pilot": 0, "current": "east", "weight": 2},
        {"id": 17, "x": 700, "y": 450, "pilot": 1.0, "current": "gone", "allowed": ["west", 3]},
        {"x": 600, "y": 300, "forbidden": ["east", "east"], "weight": None},
        {"x": 100, "y": 100, "allowed": [], "current": 3},
        {"x": 900, "y": 900, "allowed": ["east", "3"], "forbidden": [3, "nowhere"]},
        {"x": 300, "y": 800, "gains_db": {"east": -95.5, "elsewhere": -120}},
        {"x": 310, "y": 810, "gains_db": {}},
        [20, 30],
    ],
    "stations": [
        {"id": "west", "x": 250, "y": 500, "capacity": 2},
        {"id": "east", "x": 750, "y": 500, "capacity": 3, "azimuth_deg": 270, "beamwidth_deg": 65},
        {"id": 3, "x": 500, "y": 100, "capacity": 4.0, "azimuth_deg": -30},
    ],
    "handover_margin_mbps": 5,
}
DEGREES = {
    "users": [{"lat": 48.2 + x / 1e5, "lon": 16.37 + y / 1e5} for x, y in pairs(10)],
    "stations": [
        {"id": "n", "lat": 48.208, "lon": 16.372, "capacity": 6},
        {"id": "s", "lat": 48.201, "lon": 16.378, "capacity": 6},
    ],
}
RATES = {
    "users": [{"id": "a", "current": "s2"}, {"id": "b"}, {"id": "c"}],
    "stations": [{"id": "s1", "capacity": 1}, {"id": "s2", "capacity": 1}],
    "link_rates_mbps": [[50, 40], [45, None], [None, None]],
}

# Each is sent to `/associate`, and given to `Snapshot`.
PROBLEMS = {
    "paper": PAPER,
    "mr": FEW | {"combiner": "mr"},
    "no users": {"users": []},
    "too few places": FEW | {"capacities": [1, 0, 2, 3]},
    "fair": FEW | {"objective": "proportional_fair", "capacities": [2, 2, 2, 2]},
    "least rate": FEW | {"min_rate_mbps": 70},
    "radio": FEW | {"radio": {"antennas": 32, "pilots": 5, "bandwidth_mhz": 40}},
    "far": {"users": [[9000, 9000], [1, 2]], "stations": None, "radio": None},
    "rules": RULES,
    "degrees": DEGREES,
    "rates": RATES,
    "rates alone": {"users": [{}, {}], "capacities": [1, 1], "link_rates_mbps": [[3, 2], [3, 1]]},
    "live": live(30, 2, capacity=8) | {"handover_margin_mbps": 2},
}
LARGE_PROBLEMS = {
    "city": {"users": pairs(900, 2500), "stations": pairs(100, 2500, 1), "capacities": [10] * 100},
    "live city": live(700, 9) | {"handover_margin_mbps": 2},
}
FAULTY_PROBLEMS = {
    f"fault {i}": {"users": [[1, 2]]} | c for i, (c, _) in enumerate(BAD_SINCE_RELEASE_1)
}
FAULTY_PROBLEMS |= {
    "no position": {"users": [[1, 2], {"id": "a"}]},
    "too many users": {"users": [[1, 2]] * 200_001},
    "too many rates": {"users": [{}] * 1001, "capacities": [1] * 1000, "link_rates_mbps": []},
    "gains with rates": RATES | {"users": [{"gains_db": {"s1": -90}}] * 3},
}

AUDIT = {"realizations": 20, "seed": 3}
POSTS = {
    "no repair": ("/associate", FEW | {"repair": False}),
    "paper model": ("/associate", PAPER | {"model": "paper"}),
    "paper model, few users": ("/associate", FEW | {"model": "paper"}),
    "unknown field": ("/associate", FEW | {"seed": 1}),
    "model with rates": ("/associate", RATES | {"model": "paper"}),
    "audit": ("/associate/optimal", FEW | AUDIT | {"include_rates": True}),
    "audit of rules": ("/associate/optimal", RULES | AUDIT | {"objective": "proportional_fair"}),
    "audit of an answer": ("/associate/optimal", FEW | AUDIT | {"association": [0] * 11 + [None]}),
    "audit of rates": ("/associate/optimal", RATES),
    "audit of a short answer": ("/associate/optimal", FEW | {"association": [0]}),
    "audit too large": ("/associate/optimal", {"users": pairs(2000), "realizations": 100_000}),
    "empty body": ("/associate", b""),
    "cut off": ("/associate", b'{"users": [[1, 2]'),
    "a list": ("/associate", b"[]"),
    "no fields": ("/associate", b"{}"),
    "byte-order mark": ("/associate", b'\xef\xbb\xbf{"users": [[1, 2]]}'),
    "repeated field": ("/associate", b'{"users": 7, "users": [[1, 2]]}'),
    "deep": ("/associate", b'{"users": ' + b"[" * 300 + b"]" * 300 + b"}"),
    "wide": ("/associate", {"users": []} | {f"k{i}": 0 for i in range(20_001)}),
    "many values": ("/associate", b'{"users": [' + b"0," * 3_000_001 + b"0]}"),
}
GETS = ["/healthz", "/readyz", "/associate"]

FILES = {
    "users.csv": "ue_id,x,y,serving_cell,priority,gain_db:b\n"
    "007,100,120,a,1,\n=2,480,300,b,2,-101.5\nu3,820,640,a,1,-99\nu4,700,90,,1,\n",
    "stations.csv": "site_id,easting,northing,max_users,azimuth,beamwidth\n"
    "a,250,250,2,45,120\nb,750,500,2,,\n",
    "european.csv": "Monday\n\nid;Latitude;Longitude\n1;48,2008;16,3736\n2;48,2031;16,371\n",
    "sites.geojson": '{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": '
    '{"type": "Point", "coordinates": [16.37, 48.2]}, "properties": {"name": "north"}}]}',
    "users.json": '{"users": [[120.5, 340.0], {"x": 800, "y": 90, "forbidden": ["b"]}]}',
    "rates.csv": "id,rate_mbps:a,rate_mbps:b\nu1,50,40\nu2,45,\n",
    "broken.csv": "id,x,y\nu1,1,2\nu2,east,3\nu3,4,5\n",
}
_BOTH = "associate --users users.csv --stations stations.csv"
COMMANDS = [
    f"{_BOTH} --json --output out.csv",
    f"{_BOTH} --json --capacity 1 --no-repair --combiner mr --radio antennas=32,pilots=5",
    f"{_BOTH} --json --objective proportional_fair --handover-margin-mbps 3 --min-rate-mbps 1",
    f"{_BOTH} --optimal --realizations 20 --seed 2 --output out.json",
    "associate --users european.csv --stations sites.geojson --capacity 5 --decimal , "
    "--encoding cp1251 --output out.geojson",
    "associate --users users.json --stations stations.csv --json --model link",
    "associate --users rates.csv --stations stations.csv --json",
    "associate --users broken.csv --stations stations.csv",
    "associate --users absent.csv --stations stations.csv",
    "associate --users european.csv --stations sites.geojson",
    f"{_BOTH} --output users.csv",
    f"{_BOTH} --radio antennas=0",
]
