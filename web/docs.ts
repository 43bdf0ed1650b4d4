/** Swagger UI's script defines it. */
declare const SwaggerUIBundle: (options: object) => void;

SwaggerUIBundle({
  dom_id: '#reference',
  url: 'openapi.json',
  // The routes of datasets come first, as those are what most people want.
  tagsSorter: (a: string, b: string) => Number(b === 'datasets') - Number(a === 'datasets'),
  deepLinking: true,
  tryItOutEnabled: true,
  // By default it has another site check the document.
  validatorUrl: null,
});
