// Where the satellite is, as a plotly.js figure: its ground track, or its place in the slot.

import { AXIS, BLUE, GREY, ORANGE, RED, layoutOf, line, points, rangeAround } from "./figure_parts.js";
import { clock } from "./words.js";

const MOST_NUMBERED = 12;

const joined = (tracks, field) => tracks.flatMap((track) => [...track[field], null]);

function degrees(most, less, more) {
  const tickvals = Array.from({ length: most / 15 + 1 }, (_, i) => 30 * i - most);
  const ticktext = tickvals.map((at) => `${Math.abs(at)}°${at < 0 ? less : at > 0 ? more : ""}`);
  return { ...AXIS, range: [-most, most], tickvals, ticktext, ticks: "outside", constrain: "domain", showline: true, mirror: true };
}

// The scale suits the box and the corrected path, so the uncorrected one may run off it.
function place(path, slot) {
  const [wide, high] = [slot?.half_longitude_deg, slot?.half_latitude_deg];
  const sides = (middle, half) => [middle - half, middle + half];
  const axis = (text, values, own) => ({ ...AXIS, title: { text }, zeroline: false, range: rangeAround([...values.filter((each) => each !== null), ...own], 0.15, 0.005) });
  const axes = {
    xaxis: axis("Longitude (° east)", path.x, slot ? sides(slot.longitude_deg, wide ?? 0) : []),
    yaxis: axis("Latitude (° north)", path.y, slot ? sides(0, high ?? 0) : []),
  };
  if (!slot) return [[], axes];
  const [[west, east], [south, north]] = [sides(slot.longitude_deg, wide ?? 360), sides(0, high ?? 360)];
  const box = { ...line("The box", RED, [west, east, east, west, west], [south, south, north, north, south], 1), hoverinfo: "skip" };
  return [[points("The slot", "black", [slot.longitude_deg], [0], { symbol: "cross-thin", line: { width: 1.5 } }), ...(wide || high ? [box] : [])], axes];
}

function middleOf({ longitude_deg, latitude_deg }) {
  const known = longitude_deg.map((longitude, i) => [longitude, latitude_deg[i]]).filter(([longitude]) => longitude !== null);
  return known[Math.floor(known.length / 2)];
}

export function groundTrack(timed, { stretches, burns, uncorrected, slot }) {
  const track = (name, color, tracks, width) => ({
    ...line(name, color, joined(tracks, "longitude_deg"), joined(tracks, "latitude_deg"), width),
    text: timed.dates(joined(tracks, "time_s")).map((time) => time && clock(time)),
    hovertemplate: "%{text} UTC<br>%{x:.4f}° east, %{y:.4f}° north<extra></extra>",
  });
  const path = track(burns.length ? "With the burns" : "Its path", BLUE, stretches, uncorrected ? 0.8 : 1.3);
  const middles = burns.map(middleOf);
  const isFew = burns.length <= MOST_NUMBERED;
  const marks = {
    ...points("Burn", ORANGE, middles.map(([x]) => x), middles.map(([, y]) => y), { size: isFew ? 10 : 5 }),
    ...(isFew && { mode: "markers+text", text: burns.map((_, i) => `${i + 1}`), textposition: "top right", textfont: { color: ORANGE, weight: "bold" } }),
    hovertext: timed.burnTexts(),
    hoverinfo: "text",
  };
  const world = { xaxis: degrees(180, "W", "E"), yaxis: { ...degrees(90, "S", "N"), scaleanchor: "x" }, plot_bgcolor: "#f5f8fb" };
  const [fixed, axes] = uncorrected ? place(path, slot) : [[], world];
  const data = [
    ...(uncorrected && burns.length ? [track("Without the burns", GREY, [uncorrected], 0.6)] : []),
    path,
    ...fixed,
    { ...track("Burn", ORANGE, burns, isFew ? 3 : 1.5), showlegend: false, hoverinfo: "skip", hovertemplate: undefined },
    points("Start", "black", path.x.slice(0, 1), path.y.slice(0, 1), { symbol: "square-open", size: 12, line: { width: 1.5 } }),
    ...(burns.length ? [marks] : []),
  ];
  const caption = uncorrected ? "Its place over the Earth, for the whole plan" : `The first revolution${burns.length ? ", and one about each of the first burns" : ""}`;
  return { caption, data, layout: layoutOf(uncorrected ? 380 : 440, { ...axes, margin: { l: 70, r: 24, t: 34, b: 44 } }) };
}
