/** A config with one origin, at `location`, and a route over every path for each of `routes`. */
export function catchAllConfig(location, routes) {
  const tables = routes.map((route) => {
    const settings = { path: "/*file", origin: "pictures", ...route };
    return `[[routes]]\n${Object.entries(settings)
      .map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`)
      .join("")}`;
  });
  return [`[origins.pictures]\nurl = ${JSON.stringify(location)}\n`, ...tables].join("\n");
}
