import java.sql.*;

/** Prints each view's number of rows, then how each further argument ends as a statement. */
public class ReadViews {
    public static void main(String[] arguments) throws SQLException {
        try (Connection db = DriverManager.getConnection(arguments[0], arguments[1], arguments[2])) {
            ResultSet views = db.getMetaData().getTables(null, "reporting", "%", new String[] {"VIEW"});
            while (views.next()) {
                String view = views.getString("TABLE_NAME");
                ResultSet rows = db.createStatement().executeQuery("SELECT * FROM reporting." + view + " LIMIT 50");
                int count = 0;
                for (; rows.next(); count++) {
                    for (int column = 1; column <= rows.getMetaData().getColumnCount(); column++) {
                        rows.getObject(column);
                    }
                }
                System.out.println(view + " " + count);
            }
            for (int n = 3; n < arguments.length; n++) {
                try {
                    db.createStatement().execute(arguments[n]);
                    System.out.println("allowed");
                } catch (SQLException refusal) {
                    System.out.println(refusal.getSQLState());
                }
            }
        }
    }
}
