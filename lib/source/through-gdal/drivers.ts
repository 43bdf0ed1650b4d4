// The drivers that GDAL may try on a user's file. Each reads that file, and sidecars that it finds by the file's own
// name. Those that follow a name or an address inside a file (VRT, MRF, PDS, ISIS, ILWIS, PCIDSK, WMS…) are left out.

/** Driver, and the format's name for people. */
export const DRIVERS: Record<string, string> = {
  AAIGrid: 'Esri ASCII grid',
  AIG: 'ArcInfo grid',
  EHdr: 'Esri BIL',
  ENVI: 'ENVI',
  HFA: 'Erdas Imagine',
  JP2OpenJPEG: 'JPEG 2000',
  GPKG: 'GeoPackage',
  RRASTER: 'R raster',
  SAGA: 'SAGA grid',
  RST: 'Idrisi',
  PCRaster: 'PCRaster',
  GRASSASCIIGrid: 'GRASS ASCII grid',
  GSAG: 'Surfer grid',
  GSBG: 'Surfer grid',
  GS7BG: 'Surfer grid',
  ERS: 'ER Mapper',
  SRTMHGT: 'SRTM',
  USGSDEM: 'USGS DEM',
  XYZ: 'XYZ grid',
  ...Object.fromEntries(
    'PNG JPEG GIF BMP WEBP PNM NITF DTED GenBin GTX GXF HF2 ISG IRIS LAN LCP BT BYN ACE2 JDEM RMF ZMap SIGDEM NWT_GRD NWT_GRC NGSGEOID Terragen Leveller FITS'
      .split(' ')
      .map((driver) => [driver, driver]),
  ),
};

/** Any table of three columns passes for XYZ, in whatever order they are, so that takes the extension too. */
export function driversFor(fileName: string): string[] {
  return Object.keys(DRIVERS).filter((driver) => driver !== 'XYZ' || /\.xyz$/i.test(fileName));
}
