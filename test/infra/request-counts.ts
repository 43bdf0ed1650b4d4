/** S3 requests by kind. The ingest tests hold the code to them, and the deployment page's costs follow from them. */
export const REQUEST_COUNTS = {
  warmPoint: { read: 1 },
  pointAfterPause: { list: 1, read: 2 },
  withUncertaintyAfterPause: { list: 1, read: 4 },
  idleScan: { list: 4, stat: 1 },
  scanOfOneDataset: { list: 2, read: 1 },
  /** At most, of all kinds. */
  smallFileInBulk: 12,
};
