-- The sums of site_monthly by inverter, so that they can be grouped and filtered by brand. The
-- released view `monthly` cannot take them: other released views have some of these names.
-- `monthly` is joined last, as in reporting.losses.
CREATE VIEW reporting.inverter_monthly AS
SELECT n.inverter_key, n.site_key, n.module_brand, n.module_brand_token, n.climate_zone,
    n.site_name, n.inverter_name, m.month, m.capacity_kw AS dc_capacity_kw, m.energy_kwh,
    m.accounted_energy_kwh, m.reference_kwh, sums.expected_kwh, sums.lost_kwh,
    sums.lost_kwh * p.price_per_kwh AS lost_value, m.lost_outage_kwh,
    m.pr_energy_kwh, m.pr_nameplate_kwh,
    100 * m.pr_energy_kwh / nullif(m.pr_nameplate_kwh, 0) AS performance_ratio_pct,
    m.accounted_energy_kwh / nullif(sums.expected_kwh, 0) AS performance_index,
    100 * (1 - least(m.lost_outage_kwh, sums.expected_kwh) / nullif(sums.expected_kwh, 0))
        AS energy_availability_pct
FROM pvfleet.named_identities n
LEFT JOIN pvfleet.prices p USING (inverter_id)
JOIN pvfleet.monthly m USING (inverter_id)
CROSS JOIN LATERAL (
    SELECT m.reference_kwh - m.lost_degradation_kwh - m.lost_clipping_kwh,
        m.reference_kwh - m.accounted_energy_kwh
) sums (expected_kwh, lost_kwh);

COMMENT ON VIEW reporting.inverter_monthly IS
    'A row per inverter and local month, with the sums that make a total of its ratios right';
COMMENT ON COLUMN reporting.inverter_monthly.dc_capacity_kw IS
    'The array''s rated power at the end of the month, kW';
