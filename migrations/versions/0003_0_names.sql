-- The columns that the newer views of inverters start with. A name is the real one once its field
-- is disclosed, and until then the key.
CREATE VIEW pvfleet.named_sites AS
SELECT s.id AS site_id, s.key AS site_key, coalesce(l.label, s.key) AS site_name, s.climate_zone
FROM pvfleet.sites s
LEFT JOIN pvfleet.labels l ON l.field = 'site' AND l.token = s.name_token;

CREATE VIEW pvfleet.named_identities AS
SELECT n.*, s.site_name, coalesce(l.label, n.inverter_key) AS inverter_name
FROM pvfleet.identities n
JOIN pvfleet.named_sites s USING (site_id)
JOIN pvfleet.inverters i ON i.id = n.inverter_id
LEFT JOIN pvfleet.labels l ON l.field = 'inverter' AND l.token = i.name_token;
