/** An answer that a browser saves. `fileName` must be plain ASCII without quotes. */
export function download(file: { fileName: string; type: string; text: string }): Response {
  return new Response(file.text, {
    headers: {
      "Content-Type": `${file.type}; charset=utf-8`,
      "Content-Disposition": `attachment; filename="${file.fileName}"`,
      "Cache-Control": "no-store",
    },
  });
}
