/** Swagger UI's script defines it. */
declare const SwaggerUIBundle: (options: object) => void;

SwaggerUIBundle({
  dom_id: '#reference',
  url: 'openapi.json',
  deepLinking: true,
  tryItOutEnabled: true,
  // By default it has another site check the document.
  validatorUrl: null,
});
