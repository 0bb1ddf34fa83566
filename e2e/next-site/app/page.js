import Image from "next/image";
import { createElement } from "react";

import imported from "../pictures/imported.png";

const SOURCES = {
  imported,
  "remote-1": `${process.env.REMOTE_ORIGIN}/photo?id=1`,
  "remote-2": `${process.env.REMOTE_ORIGIN}/photo?id=2`,
  api: "/shop/api/v1/photo/7",
};

export default function Page() {
  return Object.entries(SOURCES).map(([id, src]) =>
    createElement(Image, { key: id, id, src, width: 384, height: 256, loading: "eager", alt: "" }),
  );
}
